std_msgs/Header header  # stamp of the image; frame_id is odom
EgoMotion ego_motion    # goes with the scene in the TrackArray of this stamp
TrackStatus[] tracks    # one for each track
