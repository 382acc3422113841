# A node's sign of life, for the supervisor.

string node  # its name, such as tracker
bool stuck   # its loop has not come round for much longer than a frame takes
