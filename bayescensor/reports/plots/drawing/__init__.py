"""What the plots are made from: styles, curves of the data and of fits, groups, and figures for pages."""
