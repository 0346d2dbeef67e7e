"""The regression table and the methods paragraph, in the formats that authors write in."""
