// The option --demands, and those that go with it. Loading prints the notes.
#pragma once

#include "control/analysis/traffic_load.h"
#include "control/cli/command.h"
#include "control/topology/builder.h"

namespace waypost::cli {

class DemandSource {
public:
    void declare(Command& command, const std::string& help);
    // Without --capacity.
    void declare_matrix(Command& command, const std::string& help);
    // Throws InputError if only the options that go with it are given.
    bool given() const;
    const std::string& path() const { return path_; }

    // The file names nodes of `whole`, and the result those of `part`. --encoding and --decimal
    // hold for the demands as they do for the topology.
    Traffic load(const Graph& whole, const Graph& part, const ReadOptions& options) const;
    Demands load_matrix(const Graph& whole, const Graph& part, const ReadOptions& options) const;

private:
    std::string path_;
    std::string unit_;
    std::string capacity_;
    std::string line_;
};

// Throws unless a page may be saved at `page`: it must not replace one of the inputs.
void require_page_destination(const std::string& page, const std::vector<std::string>& inputs);

}  // namespace waypost::cli
