"""ROS messages, and a graph in the role of tf2's buffer. Nothing here imports ROS."""
