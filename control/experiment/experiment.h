// What a lab file asks for, once its names and values are understood. Times are nanoseconds.
#pragma once

#include <memory>
#include <optional>

#include "control/experiment/file.h"
#include "control/lab/lab.h"

namespace waypost::experiment {

struct Program {
    std::uint32_t host = 0;
    std::vector<std::string> words;
};

struct Stream {
    std::string name;
    std::uint32_t from = 0;
    std::uint32_t to = 0;
    double rate = 0;         // frames a second
    std::uint32_t size = 0;  // with the checksum
    std::uint64_t start = 0;
    std::uint64_t stop = 0;
};

struct Event {
    enum class Kind { down, up, set, apply, exec };

    Section written;
    Kind kind = Kind::down;
    std::uint64_t time = 0;
    std::string text;  // such as "down NL - DE"

    // Of down, up and set: the link's place in the lab's list, and all its values from then on.
    std::size_t place = 0;
    lab::Wire wire;
    std::uint64_t detect = 0;              // how long after it the link's ends notice
    std::optional<std::uint64_t> reroute;  // how long after it the tables follow
    std::shared_ptr<const Plan> plan;
    Program program;

    const char* key() const {
        constexpr const char* keys[] = {"down", "up", "set", "apply", "exec"};
        return keys[static_cast<int>(kind)];
    }
};

struct Experiment {
    Section written;
    std::vector<std::string> inputs;  // the other files that it names
    std::shared_ptr<const Plan> plan;
    // Its lab at the start. It is laid out as one that is brought up, but nothing of it exists.
    lab::Lab lab;
    std::vector<Program> programs;  // that start with the lab
    std::vector<Stream> flows;
    std::vector<Event> events;  // ascending by time
    std::uint64_t duration = 0;
    std::uint64_t sample = 0;
    std::uint64_t seed = 0;
};

}  // namespace waypost::experiment
