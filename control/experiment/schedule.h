// Turns an experiment into a script for the forwarder, with all the tables that it will need.
#pragma once

#include "control/experiment/experiment.h"
#include "dataplane/play/script.h"

namespace waypost::experiment {

struct Tables {
    std::vector<NodeImage> images;
    std::string scheme;  // that of the lab, unless another stands in for it
};

// The last cue of each, if it has any before the end.
struct EventCues {
    std::optional<std::size_t> change;
    std::optional<std::size_t> reroute;
};

struct Schedule {
    play::Script script;
    std::vector<Tables> tables;
    std::vector<EventCues> events;
};

// Throws InputError, with the event's line, for tables that cannot be made.
Schedule make_schedule(Experiment& experiment);

// About the most that its CSV files can take.
double bytes_of_records(const Experiment& experiment);

}  // namespace waypost::experiment
