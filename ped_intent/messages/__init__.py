"""Results to and from ROS message fields and markers, without rclpy."""
