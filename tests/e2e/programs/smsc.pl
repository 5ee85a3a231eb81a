#!/usr/bin/perl
# An SMS centre on Net::SMPP. It prints each submit_sm, delivers it, and echoes its text back.
use strict;
use warnings;
use Net::SMPP;

$| = 1;
my $server = Net::SMPP->new_listen('127.0.0.1', port => $ARGV[0], smpp_version => 0x34)
    or die "cannot listen: $!";
print "listening\n";
my $smpp;
$smpp = $server->accept until $smpp;

while (my $pdu = $smpp->read_pdu) {
    my @seq = (seq => $pdu->{seq});
    if ($pdu->{cmd} == 0x09) {
        print "bind $pdu->{system_id} $pdu->{password}\n";
        $smpp->bind_transceiver_resp(@seq, system_id => 'perl');
    } elsif ($pdu->{cmd} == 0x04) {
        my $id = "id$pdu->{seq}";
        my @back = (async => 1, source_addr => $pdu->{destination_addr},
            destination_addr => $pdu->{source_addr});
        printf "submit %s %s %d %s\n", @$pdu{qw(source_addr destination_addr data_coding)},
            unpack('H*', $pdu->{short_message});
        $smpp->submit_sm_resp(@seq, message_id => $id);
        $smpp->deliver_sm(@back, esm_class => 4, receipted_message_id => "$id\0",
            message_state => "\x02");
        $smpp->deliver_sm(@back, map { $_ => $pdu->{$_} } qw(data_coding short_message));
    } elsif ($pdu->{cmd} == 0x80000005) {
        print "deliver_sm_resp $pdu->{status}\n";
    } elsif ($pdu->{cmd} == 0x15) {
        $smpp->enquire_link_resp(@seq);
    } elsif ($pdu->{cmd} == 0x06) {
        print "unbind\n";
        $smpp->unbind_resp(@seq);
    }
}
