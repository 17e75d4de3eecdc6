"""Events, the fleet file, the decision core and the servers around it.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
