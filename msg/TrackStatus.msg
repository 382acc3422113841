# What a Track has no field for.

uint32 track_id  # id of the Track
bool hidden      # out of sight and carried on by prediction; the Track's box is where they should be
string kind      # pedestrian, cyclist, or unknown for something that only depth shows
