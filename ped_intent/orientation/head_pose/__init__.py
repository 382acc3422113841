"""Pan, tilt and roll of close heads: the exemplar tracker of Ba and Odobez, and a small net."""
