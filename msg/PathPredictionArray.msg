std_msgs/Header header        # stamp of the image; frame_id is odom
bool valid                    # false when the camera is blind or the car's motion unknown: the road may not be clear
string[] missing_cues         # orientation, curb or odometry, where this frame had to do without
PathPrediction[] predictions  # one for each track
