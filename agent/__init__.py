"""Events, the fleet file, the decision core and the servers around it."""
