"""Backcloth beside a stock Chromium call, judged from outside: by what is on the screen, and when.

Numbered pictures go into a sender, its packets cross an emulated bottleneck, and the numbers are
read off the receiver's real window. Nothing that either program reports is used.
"""
