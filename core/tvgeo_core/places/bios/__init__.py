"""What a bio and a link say of where their owner lives.

Read `reading` first. It reduces both to a few `signs`, from one module for each signal, and to codes of
`words`. `areas.bios` weighs them.
"""
