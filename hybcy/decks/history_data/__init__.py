"""A deck's steps, and the supports and loads that hold in each."""
