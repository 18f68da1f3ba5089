"""The pages of the user interface. Each is a frozen dataclass that subclasses `Page`, or `ItemList` for a menu.

`murmur.py` is a short example. The keys that pages share, such as `back()` and `NO_KEY`, are in `ui/widgets.py`. A
page's body is one of the classes in `ui/screen/views.py`, of which `Message` is the simplest.
"""
