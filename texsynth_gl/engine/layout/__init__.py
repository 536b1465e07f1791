"""The layout: patches placed in ribbons and cut to fit, in integers and on the back end."""
