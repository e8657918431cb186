"""`--web`: the call as a page. `page.py` is the call's side; `server/` runs in a process apart."""
