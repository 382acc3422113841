# The vehicle.* parameters that the warning uses at present. Latched, and sent again when one is set.

float64 width   # [m]
float64 length  # [m]
float64 front   # [m] ahead of the base frame; 0 when it is guessed from the camera's place
float64 margin  # [m] kept around the body
