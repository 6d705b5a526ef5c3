"""The one search loop: windows are opened around incumbents, moved in, and accepted or not."""
