"""The motions that cost no energy: which of them the supports leave free, and which they prescribe."""
