"""A live camera or stream, without ROS."""
