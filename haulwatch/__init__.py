"""What people and programs talk to: the commands, the API, the page and the report.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
