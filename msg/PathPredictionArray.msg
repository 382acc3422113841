std_msgs/Header header        # stamp of the image; frame_id is odom
bool valid                    # false when the camera is blind: no prediction then does not mean no pedestrian
string[] missing_cues         # orientation, curb or odometry, where this frame had to do without
PathPrediction[] predictions  # one for each track
