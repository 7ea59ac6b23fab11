// The programs of a lab file, which run at its nodes while their output goes into files.
#pragma once

#include <filesystem>

#include "control/experiment/experiment.h"

namespace waypost::experiment {

// It outlives this object, and ends with its lab.
class Launched {
public:
    // Enters the node at once, and becomes the program at that time of the monotonic clock.
    Launched(const lab::Lab& lab, const Program& program, const std::string& output,
             std::uint64_t time);

    // Waits until it has become the program, and returns the time of that. Nothing if it could not;
    // its output then says why.
    std::optional<std::uint64_t> await_start();
    // Nothing while it runs. As a shell gives it.
    std::optional<int> status();

private:
    pid_t id_ = 0;
    FileDescriptor news_;
    std::optional<std::uint64_t> started_;
    std::optional<int> status_;
};

// Such as "start-1-oslo-iperf3.log". `number` counts from 0.
std::string output_name(const lab::Lab& lab, const Program& program, const char* kind,
                        std::size_t number);

// Those of the file's `start`, with their output in this folder. Throws Failure if one cannot run.
std::vector<Launched> start_programs(const lab::Lab& lab, std::span<const Program> programs,
                                     const std::filesystem::path& folder);

std::uint64_t monotonic_nanoseconds();

}  // namespace waypost::experiment
