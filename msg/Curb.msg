# One stretch of curb, ordered along the car's heading.

int8 side            # +1 left of the road, -1 right
float64 height       # [m] of the step
float64[] x          # [m] odom
float64[] y          # [m] odom
float64[] elevation  # [m] of its foot above the ground plane under the car
float64[] sigma      # [m] standard deviation across the curb, for each point
