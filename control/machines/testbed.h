// The machines of a lab that spans several, as an Ansible inventory names them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace waypost {

struct Machine {
    std::string name;  // in the inventory

    // From its host variables.
    double weight = 1;
    std::vector<std::string> pinned;  // nodes, as the user names them
    std::string address;              // of its tunnels, like the next three
    std::uint32_t port = 0;
    std::string device;
    std::string gateway;
    std::string program;

    // As Ansible has found it.
    std::vector<std::string> login;  // starts a shell command there; empty for this very machine
    std::vector<std::string> become;
    double memory = 0;  // in bytes, that a lab may take
};

struct Testbed {
    std::string inventory;  // empty for a lab on one machine
    std::string folder;     // in which Ansible runs
    std::vector<Machine> machines;
};

}  // namespace waypost
