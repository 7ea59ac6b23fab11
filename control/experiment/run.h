// Plays an experiment, on either clock. An interruption ends it early, with what it has recorded.
#pragma once

#include "control/experiment/recorder.h"

namespace waypost::experiment {

// Makes the experiment's lab exist, with its links and without its programs.
lab::Lab bring_up(const Experiment& experiment, const std::string& name, Warnings& warnings);

// In a lab of this name, which is gone afterwards whatever happens. The programs' output goes into
// `folder`, under commands/.
void run_in_real_time(const Experiment& experiment, const Schedule& schedule,
                      const std::string& name, const std::filesystem::path& folder,
                      Recorder& recorder, Warnings& warnings);

// In this process, on the forwarder's own engine.
void simulate(const Experiment& experiment, const Schedule& schedule, Recorder& recorder);

// For frames under way. Buffers are made only as they are needed.
MemorySettings settings_for_run(const Experiment& experiment);

}  // namespace waypost::experiment
