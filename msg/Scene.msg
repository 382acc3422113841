# Where and when an image was taken. The level frame has its origin on the road below the left camera,
# with x along the camera's heading, y left and z up.

std_msgs/Header header  # stamp of the image; frame_id is the odometry frame, called odom below
string camera_frame     # optical frame of the left camera
uint32 epoch            # changes when time or odometry jumps; all state is then reset
bool blind              # the left image does not show the road as it is: an empty result does not mean an empty road
bool survey_road        # curbs are measured on this image, and only carried through the others
bool has_right          # a right image is published for this stamp
bool has_disparity      # a disparity image is published for this stamp

float64 fx              # [px] rectified left camera
float64 fy              # [px]
float64 cx              # [px]
float64 cy              # [px]
uint32 width            # [px]
uint32 height           # [px]
float64 baseline        # [m] 0 without depth

float64 camera_height   # [m] above the road
float64 camera_pitch    # [rad] positive looks down
float64 camera_roll     # [rad] positive lowers the right side
string ground_source    # stereo, images, mount or assumed

float64 x               # [m] level frame in odom
float64 y               # [m] odom
float64 yaw             # [rad] odom
float64 vx              # [m/s] odom
float64 vy              # [m/s] odom
float64 yaw_rate        # [rad/s]
bool has_odometry       # false: the car is assumed to stand
