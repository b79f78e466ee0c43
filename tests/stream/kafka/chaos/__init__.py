"""Harms three brokers and their workers while posts flow, and checks what comes out. Read `rounds` first."""
