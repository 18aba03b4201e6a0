"""Blocking times: which track a train needs, from when and until when.

Signalling, dispatch, the capacity study and the train graph all read their rules from here.
"""
