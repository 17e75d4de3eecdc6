"""Parts that are changed out when they fail, or at an age."""
