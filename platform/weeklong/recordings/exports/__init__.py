"""Tables from makers' programs. Each module has a function `recognise`; nothing else registers it."""
