// a / b, exactly, for a from 0 to 2^30 and b from 1 to 2^20.
//
// GPUs divide whole numbers in this way themselves. llvmpipe would take each fragment in turn.
int quotient(int a, int b) {
    float inverse = 1.0 / float(b);
    int q = int(float(a) * inverse);
    q += int(floor(float(a - q * b) * inverse));
    int rest = a - q * b;
    return q + int(rest >= b) - int(rest < 0);
}
