#include "tools/gannet/commands.hpp"

int main(int count, char** arguments) { return gannet::tools::run_command_line(count, arguments); }
