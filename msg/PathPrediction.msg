# Where one pedestrian will be: a Gaussian mixture for each of S future steps, with a component for each of M modes.
# Arrays are flat and row-major.

uint32 track_id             # id of the Track
string[] modes              # M names, such as walk, stand, brake, start, turn
float64[] times             # [s] S, after the header's stamp
float64[] weights           # [probability] S x M
float64[] means             # [m] S x M x 2, odom
float64[] covariances       # [m^2] S x M x 2 x 2, odom
float64[] mean              # [m] S x 2, odom, of the whole mixture
float64[] covariance        # [m^2] S x 2 x 2, odom, of the whole mixture
float64[] p_standing_ahead  # [probability] S

float64 p_standing          # [probability] now
float64 p_sees_vehicle      # [probability] looking at the car now
float64 p_has_seen_vehicle  # [probability] has looked at the car
float64 p_critical          # [probability] on a collision course
float64 p_at_curb           # [probability] where people wait
float64 p_stop_before_curb  # [probability] within the horizon; -1 without a curb between person and road
float64 p_enter_corridor    # [probability] within the horizon
float64 time_to_corridor    # [s] -1 when entering is unlikely
float64 anomaly             # [nat] how badly the last second was foreseen; above 3 is unusual
bool used_head              # this frame's head reading was used
bool used_curb              # a curb near this person was used
