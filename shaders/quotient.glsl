// a / b, exactly, where a isn't negative and the result is at most 2^20.
//
// GPUs divide whole numbers in this way themselves. llvmpipe would take each fragment in turn.
int quotient(int a, int b) {
    int guess = int(float(a) * (1.0 / float(b))), rest = a - guess * b;
    return guess + int(rest >= b) - int(rest < 0);
}
