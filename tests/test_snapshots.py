from hybcy.snapshots import snapshot


class Table:
    """Like a problem, it gives a copy a state that is made anew each time."""

    def __init__(self, value):
        self.values = [[value]]

    def __getstate__(self):
        return {"values": [list(each) for each in self.values]}


def test_a_copy_is_not_mistaken_for_that_of_an_object_that_is_gone():
    tables = [Table(k) for k in range(50)]
    assert snapshot(lambda: [table.values[0][0] for table in tables])() == list(range(50))
