"""The streaming agent: from events to work orders.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
