"""The command line: one thin module per command.

Private: any name here may change in any release. The public Python interface is `policies`.
"""
