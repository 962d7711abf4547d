"""The line editor: drafts, controller and view."""
