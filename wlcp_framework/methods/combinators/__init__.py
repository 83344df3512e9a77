"""Methods that run other methods: in turn, in balanced units, from other starts, with a polish."""
