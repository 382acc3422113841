# Head and body orientation of one pedestrian. A view angle is as the camera sees the person:
# 0 faces the camera, +pi/2 faces image right, pi faces away.

uint32 track_id                # id of the Track
bool measured                  # read from this image; false when only predicted
float64 body_yaw               # [rad] odom, mean of the strongest mode
float64 head_yaw               # [rad] odom, mean of the strongest mode
float64 body_view              # [rad] view angle
float64 head_view              # [rad] view angle
float64[72] body_distribution  # [probability] bin i is centred on a yaw of i * 5 degrees in odom
float64[72] head_distribution  # [probability] same bins
float64[8] head_responses      # [0..1] this image's detectors, class i at i * 45 degrees from facing the car
float64[4] head_box            # [px] x1, y1, x2, y2 in the rectified left image; zero unless measured
bool has_head_pose             # the head was close enough for the next three
float64 head_pan               # [rad] view angle
float64 head_tilt              # [rad] positive upward, relative to the line of sight
float64 head_roll              # [rad] positive clockwise in the image
