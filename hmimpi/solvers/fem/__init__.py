"""Distributed finite elements in mapped prolate spheroidal coordinates. No physics lives here."""
