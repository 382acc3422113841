# How dangerous the next seconds are for one person.

uint32 track_id           # id of the Track
bool warning              # the one answer to act on
float64 p_conflict        # [probability] of being in one place with the car's body, if the car holds its speed and turn
float64 time_to_conflict  # [s] after the header's stamp; -1 when a conflict is unlikely
bool hidden               # out of sight and carried on by prediction
string kind               # pedestrian, cyclist, or unknown for something that only depth shows
float64[2] position       # [m] odom
