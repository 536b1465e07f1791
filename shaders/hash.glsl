// Integer hashing, bit for bit that of engine/hashing.py.

uint scramble(uint value) {
    value = (value ^ value >> 16) * 0x85EBCA6Bu;
    value = (value ^ value >> 13) * 0xC2B2AE35u;
    return value ^ value >> 16;
}

uint hash_at(ivec2 p, uint salt) {
    return scramble(scramble(uint(p.x) ^ salt) + uint(p.y));
}
