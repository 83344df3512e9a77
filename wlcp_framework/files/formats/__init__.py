"""One module for each file format. Each turns bytes or text into arrays and named fields."""
