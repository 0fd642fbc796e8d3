"""The kinds of `ShockAdvisor`, one a file, and what they share."""
