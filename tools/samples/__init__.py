"""The sample exemplars, each painted as a height field with colours and then lit."""
